"""Work on a bench's radios: setting up, checking, calibrating, capturing and sending."""
