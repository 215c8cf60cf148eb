# Merge these lines into your Nav2 parameters, unless protect.launch.py's nav2:= starts Nav2.
# MPPI, and DWB with its limited-acceleration generator, plan from the measured twist, and would feed back whatever
# cmd_vel_injector changes. Its odom_nominal has the true pose, and the twist that the base would have without it.
controller_server:
  ros__parameters:
    odom_topic: odom_nominal
velocity_smoother:
  ros__parameters:
    odom_topic: odom_nominal  # read only with `feedback: CLOSED_LOOP`
