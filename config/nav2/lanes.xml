<?xml version="1.0" encoding="UTF-8"?>
<!--
NavigateToPose with lanes, for a Nav2 that is started apart from protect.launch.py. lanes.yaml selects it.
The planner writes {plan}, which is never followed. {path} is written once for each plan: shifted, or else as it was.
bt_navigator loads this tree only if the lanes node is running.
-->
<root BTCPP_format="4" main_tree_to_execute="Lanes">
  <BehaviorTree ID="Lanes">
    <RecoveryNode name="Trip" number_of_retries="6">
      <PipelineSequence>
        <RateController hz="1.0">
          <Sequence name="NextPath">
            <ComputePathToPose goal="{goal}" planner_id="GridBased" path="{plan}"
                               error_code_id="{compute_path_error_code}"/>
            <Fallback name="ShiftedOrPlain">
              <!-- server_timeout (ms) covers only the acceptance. Without Timeout, a lost answer would end replanning. -->
              <Timeout msec="1500">
                <SmoothPath server_name="shift_path" server_timeout="500"
                            unsmoothed_path="{plan}" smoothed_path="{path}"/>
              </Timeout>
              <!-- A copy: nothing lies this far from the goal. TruncatePath would overwrite the goal's heading. -->
              <TruncatePathLocal name="Plain" input_path="{plan}" output_path="{path}" pose="{goal}"
                                 distance_forward="1000000.0" distance_backward="1000000.0"/>
            </Fallback>
          </Sequence>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath" error_code_id="{follow_path_error_code}"/>
      </PipelineSequence>

      <!-- After each failure that can be helped, the next remedy in turn. A new goal cuts it short. -->
      <Sequence name="Recover">
        <Fallback>
          <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
          <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
        </Fallback>
        <ReactiveFallback>
          <GoalUpdated/>
          <RoundRobin name="Remedies">
            <Sequence name="ForgetObstacles">
              <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
              <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
            </Sequence>
            <Wait wait_duration="5.0"/>
            <Spin spin_dist="1.57"/>
            <BackUp backup_dist="0.30" backup_speed="0.15"/>
          </RoundRobin>
        </ReactiveFallback>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
