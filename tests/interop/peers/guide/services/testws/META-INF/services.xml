<service name="testws">
  <parameter name="ServiceObjectSupplier">guide.Application$Beans</parameter>
  <parameter name="SpringBeanName">testws</parameter>
</service>
