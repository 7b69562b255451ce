"""The OpenStack driver and discovery, which use openstacksdk and clouds.yaml."""
