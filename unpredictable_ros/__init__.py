"""Makes a mobile robot's motion hard to predict."""
