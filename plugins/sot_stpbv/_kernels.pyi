stpbv: object
