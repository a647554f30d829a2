"""Small tools that know nothing of trends."""
