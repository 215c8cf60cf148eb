# Clearpath Husky A200. The speed, turn and acceleration limits and the timeout are those of the maker's controller:
# github.com/clearpathrobotics/clearpath_common, clearpath_control/config/a200/control.yaml (humble, commit 2f04d13).
# Its odometry is platform/odom, which params:=husky selects; with a copy of this file, give odom:=platform/odom.
# The lag is a guess. So is the braking, which is kept below the controller's 1.0 m/s^2.
# The table is for 1 m/s. Given params:=husky and nav2:=, the launch designs another if Nav2 commands less.
# With `mode: wander` the offset needs speed to spare: let it ask for about 0.6 m/s.
/**:
  ros__parameters:
    mode: pace
    pace_table: husky_pace
    drive: differential
    stamped: true  # Humble's base takes Twist: there params:=husky sets false, and a copy of this file must
    command_timeout: 0.5
    max_speed: 1.0
    max_turn_rate: 1.0
    max_accel: 1.0
    max_turn_accel: 1.0
    braking: 0.7
    lag: 0.2
    margin: 0.2
    corridor: 0.6
    corridor_margin: 0.1
    max_extra_speed: 0.3
    max_extra_accel: 0.5
