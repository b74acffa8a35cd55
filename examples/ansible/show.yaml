# Prints what Puppet knows of each host, without connecting to any.
- hosts: all:!unclassified
  connection: local
  gather_facts: false
  tasks:
    - name: Show the classification
      ansible.builtin.debug:
        msg: "{{ puppet_certname }} has {{ puppet_classes | join(', ') }}"
