<service name="kinds">
  <description>Every kind of argument &amp; reply</description>
  <parameter name="ServiceClass">shop.Kinds</parameter>
  <operation name="text"><actionMapping>urn:other</actionMapping></operation>
  <excludeOperations><operation>excluded</operation></excludeOperations>
</service>
