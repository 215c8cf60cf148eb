<?xml version="1.0" encoding="UTF-8"?>
<!--
Keeps the command topics from an observer, since the difference between them is the secret noise.
So is the difference between odom and odom_nominal. A path that lanes has shifted tells the future, and so does all
that Nav2's controllers publish of it.
With the robot's ROS_DOMAIN_ID set, make the keys once. Then start each process in its enclave:

  ros2 security generate_artifacts -k keystore -p policy.xml
  export ROS_SECURITY_KEYSTORE=$PWD/keystore ROS_SECURITY_ENABLE=true ROS_SECURITY_STRATEGY=Enforce
  export ROS_SECURITY_ENCLAVE_OVERRIDE=/unpredictable/control    # or navigation, base, operator, observer

Give each machine only its own enclave (copy it with cp -rL), and never keystore/private.
DDS must be built with security, which the ROS wheels for pip are not.
A * also matches slashes, so /*odom is odom in any namespace or none. What is not listed is denied:
add the topics that you remap, and whatever else your driver uses.
-->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/unpredictable/control">
      <profiles>
        <profile ns="/" node="command_path">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*cmd_accel</topic>
            <topic>/*cmd_accel_perturbed</topic>
            <topic>/*cmd_accel_perturbed/max_speed</topic>
            <topic>/*cmd_accel_perturbed/odometry_delay</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>/*cmd_vel</topic>
            <!-- Ahead of Nav2's collision monitor. -->
            <topic>/*cmd_vel_smoothed</topic>
            <topic>/*cmd_vel_wandering</topic>
            <topic>/*odom_nominal</topic>
            <topic>/*/limited</topic>
            <topic>/*/limited_by</topic>
            <topic>/*/limited_share</topic>
            <topic>/*/certified_share</topic>
            <topic>/*/hit_probability</topic>
            <topic>/*rest_zones</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*cmd_vel_nominal</topic>
            <topic>/*cmd_vel_nav</topic>
            <topic>/*cmd_vel_smoothed</topic>
            <topic>/*goal_pose</topic>
            <topic>/*odom</topic>
            <topic>/*odom/filtered</topic>
            <topic>/*odometry/filtered</topic>
            <topic>/clock</topic>
            <!-- To find the robot among its rest zones, and to leave Nav2's behaviours alone. -->
            <topic>/*tf</topic>
            <topic>/*tf_static</topic>
            <topic>/*assisted_teleop/_action/status</topic>
            <topic>/*backup/_action/status</topic>
            <topic>/*drive_on_heading/_action/status</topic>
            <topic>/*spin/_action/status</topic>
          </topics>
          <services reply="ALLOW">
            <service>/*/*_parameter*</service>
            <service>/*/get_type_description</service>
          </services>
        </profile>
        <profile ns="/" node="lanes">
          <topics publish="ALLOW">
            <topic>/*exposed_route</topic>
            <topic>/*shift_path/_action/*</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*global_costmap/costmap</topic>
            <topic>/*global_costmap/published_footprint</topic>
            <!-- To notice a robot that drives without lanes. -->
            <topic>/plan</topic>
            <topic>/*/plan</topic>
            <topic>/*follow_path/_action/status</topic>
          </topics>
          <services reply="ALLOW">
            <service>/*shift_path/_action/*</service>
          </services>
          <services request="ALLOW">
            <service>/*global_costmap/get_costmap</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <!--
    Nav2 on the robot, and our nodes where one launch starts both. Nav2 sees the commands before and after our change
    and publishes the base's, so no secret can be kept from it. What else it needs depends on its plugins.
    -->
    <enclave path="/unpredictable/navigation">
      <profiles>
        <profile ns="/" node="nav2">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*</topic>
          </topics>
          <services reply="ALLOW" request="ALLOW">
            <service>/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <enclave path="/unpredictable/base">
      <profiles>
        <profile ns="/" node="driver">
          <topics publish="ALLOW">
            <topic>/*odom</topic>
            <topic>/*odom/filtered</topic>
            <topic>/*odometry/filtered</topic>
            <topic>/*tf</topic>
            <topic>/*tf_static</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*cmd_vel</topic>
            <topic>/clock</topic>
            <topic>/parameter_events</topic>
          </topics>
          <services reply="ALLOW">
            <service>/*/*_parameter*</service>
            <service>/*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <enclave path="/unpredictable/operator">
      <profiles>
        <profile ns="/" node="operator">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*cmd_accel</topic>
            <topic>/*cmd_vel_nominal</topic>
            <topic>/*cmd_vel_nav</topic>
            <topic>/*cmd_vel_smoothed</topic>
            <topic>/*goal_pose</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*cmd_vel_wandering</topic>
            <topic>/*odom</topic>
            <topic>/*odom/filtered</topic>
            <topic>/*odometry/filtered</topic>
            <topic>/*odom_nominal</topic>
            <topic>/*tf</topic>
            <topic>/*tf_static</topic>
            <topic>/*/limited</topic>
            <topic>/*/limited_by</topic>
            <topic>/*/limited_share</topic>
            <topic>/*/certified_share</topic>
            <topic>/*/hit_probability</topic>
            <topic>/clock</topic>
            <topic>/diagnostics</topic>
          </topics>
          <services reply="ALLOW" request="ALLOW">
            <service>/*/*_parameter*</service>
            <service>/*/get_type_description</service>
          </services>
        </profile>
        <profile ns="/" node="visualizer">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*markers</topic>
            <topic>/*tf_static</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*attacker/prediction</topic>
          </topics>
        </profile>
        <profile ns="/" node="nav2">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*global_costmap/costmap</topic>
            <topic>/*global_costmap/published_footprint</topic>
            <topic>/*follow_path/_action/*</topic>
            <!-- The planner's and the controllers' views of the path. The first is also every topic that ends so. -->
            <topic>/*plan</topic>
            <topic>/*optimal_trajectory</topic>
            <topic>/*trajectories</topic>
            <topic>/*lookahead_point</topic>
            <topic>/*lookahead_collision_arc</topic>
            <topic>/*motion_target</topic>
            <topic>/*slowdown</topic>
            <topic>/*is_rotating_to_heading</topic>
            <topic>/*evaluation</topic>
            <topic>/*marker</topic>
            <topic>/*cost_cloud</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/*exposed_route</topic>
            <topic>/*rest_zones</topic>
            <topic>/*shift_path/_action/*</topic>
          </topics>
          <services request="ALLOW">
            <service>/*shift_path/_action/*</service>
          </services>
          <services reply="ALLOW" request="ALLOW">
            <service>/*follow_path/_action/*</service>
            <service>/*global_costmap/get_costmap</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <enclave path="/unpredictable/observer">
      <profiles>
        <profile ns="/" node="attacker_predictor">
          <!-- By name, since attacker/* would open every topic of a robot called "attacker". -->
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/*attacker/prediction</topic>
            <topic>/*attacker/error</topic>
            <topic>/*attacker/mse</topic>
            <topic>/*attacker/*hit_rate</topic>
            <topic>/diagnostics</topic>
          </topics>
          <!-- An rclpy node does not start without these. -->
          <topics publish="ALLOW">
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/odom</topic>
            <topic>/*/odom</topic>
            <topic>/*odom/filtered</topic>
            <topic>/*odometry/filtered</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/attacker_predictor/*</service>
            <service>/*/attacker_predictor/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
