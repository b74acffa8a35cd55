#!/bin/sh
# A dynamic inventory: ansible-playbook -i examples/ansible/puppet-enc.sh examples/ansible/show.yaml
# Set PUPPET_ENC_URL and PUPPET_ENC_TOKEN, or add flags before "$@".
exec puppet-enc inventory "$@"
