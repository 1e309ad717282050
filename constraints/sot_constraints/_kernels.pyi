region: object
damper: object
spring: object
