"""The laws, and the safety filter between them and the tracker."""
