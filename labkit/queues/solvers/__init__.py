"""One exact method to a module. Each takes plain parameters, and none imports `Queue`."""
