<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/" xmlns:t="urn:t" xmlns:x="http://www.w3.org/2001/XMLSchema" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><e:Body>
<t:echo id="1"><d>1.0E21</d><b>true</b><t>2026-01-31T14:30:00Z</t><t:head>t:a</t:head>
<next i:type="t:Open"><next i:nil="true"/><t:free a="&lt;"><![CDATA[&]]></t:free></next>
<map><entry><key>k</key><value i:type="x:int">7</value></entry></map>
<mixed>a<b/>&#233;</mixed><price unit="EUR">1.50</price></t:echo>
</e:Body></e:Envelope>
