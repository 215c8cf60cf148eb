// Carries Gazebo topics to and from lines of text, for the stand-in bridge. Arguments: TYPE TOPIC pairs.
#include <iostream>
#include <map>
#include <mutex>
#include <string>

#include <ignition/msgs.hh>
#include <ignition/transport/Node.hh>

namespace msgs = ignition::msgs;

int main(int count, char **words) {
  ignition::transport::Node node;
  std::map<std::string, ignition::transport::Node::Publisher> outputs;
  std::mutex lock;
  std::cout.precision(17);
  for (int i = 1; i + 1 < count; i += 2) {
    const std::string type = words[i], topic = words[i + 1];
    std::function<void(const msgs::Clock &)> clock = [&lock, topic](const msgs::Clock &m) {
      std::lock_guard<std::mutex> guard(lock);
      std::cout << topic << ' ' << m.sim().sec() << ' ' << m.sim().nsec() << std::endl;
    };
    std::function<void(const msgs::Odometry &)> odometry = [&lock, topic](const msgs::Odometry &m) {
      std::lock_guard<std::mutex> guard(lock);
      std::cout << topic << ' ' << m.header().stamp().sec() << ' ' << m.header().stamp().nsec() << ' '
                << m.header().data(0).value(0);
      for (double value : {m.pose().position().x(), m.pose().position().y(), m.pose().orientation().z(),
                           m.pose().orientation().w(), m.twist().linear().x(), m.twist().linear().y(),
                           m.twist().angular().z()})
        std::cout << ' ' << value;
      std::cout << std::endl;
    };
    if (type == "ignition.msgs.Clock") node.Subscribe(topic, clock);
    else if (type == "ignition.msgs.Odometry") node.Subscribe(topic, odometry);
    else if (type == "ignition.msgs.Twist") outputs[topic] = node.Advertise<msgs::Twist>(topic);
    else return 2;
  }
  std::cin.tie(nullptr);
  std::string topic;
  for (double x, y, turn; std::cin >> topic >> x >> y >> turn;) {
    msgs::Twist twist;
    twist.mutable_linear()->set_x(x);
    twist.mutable_linear()->set_y(y);
    twist.mutable_angular()->set_z(turn);
    outputs.at(topic).Publish(twist);
  }
  std::quick_exit(0);
}
