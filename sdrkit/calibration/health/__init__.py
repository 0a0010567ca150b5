"""What a survey shows of a rig's faults, and of the sources on the air."""
