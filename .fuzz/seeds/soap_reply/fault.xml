<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/" xmlns:t="urn:t" xmlns:x="http://www.w3.org/2001/XMLSchema" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><e:Body>
<e:Fault><faultcode>e:Client</faultcode><faultstring>no</faultstring>
<e:Code><e:Value>e:Sender</e:Value></e:Code><e:Reason><e:Text>no</e:Text></e:Reason>
<detail><t:echo><d>INF</d><unknown a="1"><b>2</b><b>3</b></unknown></t:echo></detail></e:Fault>
</e:Body></e:Envelope>
