<service name="Stripped">
  <description>Compiled without debug information</description>
  <parameter name="ServiceClass">stripped.Stripped</parameter>
</service>
