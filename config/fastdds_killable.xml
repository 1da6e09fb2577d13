<?xml version="1.0" encoding="UTF-8"?>
<!-- For simulated robots that events kill. They receive by UDP on loopback, since a process that
     takes a killed one's shared-memory port may never hear anything (Fast DDS issue 5053).
     The others keep to shared memory, which costs less. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="encirclement_killable" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
