<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>axle.tests</groupId>
  <artifactId>axis2-peer</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency><groupId>org.apache.axis2</groupId><artifactId>axis2-json</artifactId><version>1.8.2</version></dependency>
    <dependency><groupId>org.apache.axis2</groupId><artifactId>axis2-adb</artifactId><version>1.8.2</version></dependency>
    <dependency><groupId>org.apache.axis2</groupId><artifactId>axis2-transport-http</artifactId><version>1.8.2</version></dependency>
    <dependency><groupId>org.apache.tomcat.embed</groupId><artifactId>tomcat-embed-core</artifactId><version>9.0.63</version></dependency>
    <dependency><groupId>org.springframework</groupId><artifactId>spring-context</artifactId><version>5.3.20</version></dependency>
  </dependencies>
</project>
