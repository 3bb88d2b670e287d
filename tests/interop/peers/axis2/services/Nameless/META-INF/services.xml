<service>
  <parameter name="ServiceClass">shop.Library</parameter>
</service>
