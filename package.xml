<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>encirclement_ros</name>
  <version>0.1.0</version>
  <description>Decentralised encirclement of a moving 3D target by quadrotors or wheeled robots.</description>
  <maintainer email="maintainers@users.noreply.encirclementros.example">Encirclementros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-joblib</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-transforms3d</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- A robot's own computer needs none of these: export ENCIRCLE_HEADLESS=1 before rosdep. -->
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">ros_gz_bridge</exec_depend>
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">ros_gz_sim</exec_depend>
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">rqt_gui</exec_depend>
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">rqt_plot</exec_depend>
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">rqt_reconfigure</exec_depend>
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">rqt_robot_monitor</exec_depend>
  <exec_depend condition="$ENCIRCLE_HEADLESS != 1">rviz2</exec_depend>

  <test_depend>launch_testing</test_depend>
  <test_depend>launch_testing_ros</test_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-psutil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
