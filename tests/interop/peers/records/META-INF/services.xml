<service name="records">
  <parameter name="ServiceClass">records.Records</parameter>
</service>
