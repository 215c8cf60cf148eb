# TurtleBot3 Burger. The speed limits are the maker's; the accelerations and the lag are cautious guesses.
# The offset needs speed to spare: let Nav2 ask for about 0.15 m/s.
/**:
  ros__parameters:
    drive: differential
    stamped: true  # false if `ros2 topic info /cmd_vel` shows Twist
    max_speed: 0.22
    max_turn_rate: 2.84
    max_accel: 1.0
    max_turn_accel: 3.2
    braking: 0.5
    lag: 0.1
    corridor: 0.2
    max_extra_speed: 0.07
    max_extra_accel: 0.3
