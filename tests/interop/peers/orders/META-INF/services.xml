<service name="orders">
  <parameter name="ServiceClass">orders.Orders</parameter>
</service>
