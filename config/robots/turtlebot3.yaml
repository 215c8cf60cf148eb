# TurtleBot3 Burger. The limits are the maker's, from github.com/ROBOTIS-GIT/turtlebot3 (commit da785b7):
# - speed and turn rate: turtlebot3_teleop/turtlebot3_teleop/script/teleop_keyboard.py
# - accelerations: the velocity_smoother in turtlebot3_navigation2/param/burger.yaml
# The base has no command timeout: it keeps its last twist until another comes. protect.launch.py sends a zero if the
# injector is killed, so run it on the robot's own computer, where a lost link cannot keep a zero from the base.
# The lag and the braking are guesses.
# The table is for 0.22 m/s. Given params:=turtlebot3 and nav2:=, the launch designs another if Nav2 commands less.
# With `mode: wander` the offset needs speed to spare: let it ask for about 0.15 m/s.
/**:
  ros__parameters:
    mode: pace
    pace_table: turtlebot3_pace
    drive: differential
    stamped: true  # Humble's base takes Twist: there params:=turtlebot3 sets false, and a copy of this file must
    max_speed: 0.22
    max_turn_rate: 2.84
    max_accel: 2.5
    max_turn_accel: 3.2
    braking: 0.5
    lag: 0.1
    corridor: 0.2
    docking_speed: 0.06
    max_extra_speed: 0.07
    max_extra_accel: 0.3
