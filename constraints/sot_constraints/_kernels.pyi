region: object
damper: object
