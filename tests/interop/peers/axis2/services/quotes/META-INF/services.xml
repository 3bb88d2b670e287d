<service name="quotes">
  <parameter name="ServiceObjectSupplier">shop.Beans</parameter>
  <parameter name="SpringBeanName">quoteService</parameter>
</service>
