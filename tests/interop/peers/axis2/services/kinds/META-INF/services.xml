<service name="kinds">
  <description>Every kind of argument &amp; reply</description>
  <parameter name="ServiceClass">shop.Kinds</parameter>
  <operation name="text"><actionMapping>urn:other</actionMapping></operation>
  <operation name="order">
    <parameter name="mcpDescription">Hands an order back</parameter>
    <parameter name="mcpReadOnly">true</parameter>
  </operation>
  <operation name="several"><parameter name="mcpIdempotent">true</parameter></operation>
  <operation name="fail"><parameter name="mcpDestructive">false</parameter></operation>
  <operation name="map">
    <parameter name="mcpInputSchema">
      {"type": "object", "properties": {"k": {"type": "string", "default": null}}}
    </parameter>
  </operation>
  <excludeOperations><operation>excluded</operation></excludeOperations>
</service>
