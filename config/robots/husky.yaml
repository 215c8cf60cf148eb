# Clearpath Husky A200. The top speed is the maker's; the other limits and the lag are cautious guesses.
# The offset needs speed to spare: let Nav2 ask for about 0.6 m/s.
/**:
  ros__parameters:
    drive: differential
    stamped: true  # false if the base's cmd_vel is a Twist
    command_timeout: 0.25
    max_speed: 1.0
    max_turn_rate: 1.0
    max_accel: 1.5
    max_turn_accel: 3.0
    braking: 0.7
    lag: 0.2
    margin: 0.2
    corridor: 0.6
    corridor_margin: 0.1
    max_extra_speed: 0.3
    max_extra_accel: 0.5
