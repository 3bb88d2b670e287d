<service name="stock">
  <description>The benchmark's SOAP service</description>
  <parameter name="ServiceClass">stock.Stock</parameter>
</service>
