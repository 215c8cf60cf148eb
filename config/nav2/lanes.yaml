# Only for a Nav2 that you start apart: protect.launch.py's nav2:= with lanes:=true needs none of this.
# Merge these lines into your Nav2 parameters, and start the lanes node before Nav2.
# nav2_bringup's launch files resolve $(find-pkg-share …). With others, write the path out.
bt_navigator:
  ros__parameters:
    default_nav_to_pose_bt_xml: $(find-pkg-share unpredictable_ros)/config/nav2/lanes.xml
    wait_for_service_timeout: 10000  # ms for shift_path to appear; without it, bt_navigator fails to activate
global_costmap:
  global_costmap:
    ros__parameters:
      always_send_full_costmap: true  # lanes reads no partial updates
