aim: object
com: object
coupling: object
damping: object
distance: object
frame: object
posture: object
