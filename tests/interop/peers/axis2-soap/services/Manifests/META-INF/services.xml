<service name="Manifests">
  <description>The WSDL beside this file decides the operations</description>
  <parameter name="ServiceClass">manifests.Manifests</parameter>
  <parameter name="useOriginalwsdl">true</parameter>
  <operation name="file">
    <messageReceiver class="org.apache.axis2.receivers.RawXMLINOutMessageReceiver"/>
  </operation>
</service>
