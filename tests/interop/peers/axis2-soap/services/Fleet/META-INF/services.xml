<service name="Fleet">
  <description>Every kind of parameter and result</description>
  <parameter name="ServiceClass">fleet.Fleet</parameter>
</service>
