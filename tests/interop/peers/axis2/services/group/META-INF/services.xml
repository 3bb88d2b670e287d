<serviceGroup>
  <service name="basket" scope="transportsession">
    <parameter name="ServiceClass">shop.Basket</parameter>
  </service>
  <service name="payroll">
    <parameter name="ServiceClass">shop.Library</parameter>
    <parameter name="AuthorizationAction">/permission/admin</parameter>
  </service>
  <service name="testws">
    <parameter name="ServiceClass">shop.Library</parameter>
  </service>
</serviceGroup>
