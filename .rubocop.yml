AllCops:
  # puppetserver 7 runs JRuby 9.3.
  TargetRubyVersion: 2.6
  NewCops: disable
  SuggestExtensions: false

Layout/LineLength:
  Max: 120

Metrics/AbcSize:
  Max: 25

Metrics/CyclomaticComplexity:
  Max: 8

Metrics/MethodLength:
  Max: 15

# Puppet takes a terminus's name from a class that is written as Puppet::Node::Name.
Style/ClassAndModuleChildren:
  Exclude:
    - "**/indirector/**/*"
