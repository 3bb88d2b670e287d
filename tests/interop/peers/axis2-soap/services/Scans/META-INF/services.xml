<service name="Scans">
  <description>Every reply is multipart</description>
  <parameter name="ServiceClass">scans.Scans</parameter>
  <parameter name="enableMTOM">true</parameter>
</service>
