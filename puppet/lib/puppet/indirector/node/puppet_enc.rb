# frozen_string_literal: true

require 'puppet/node'
require 'puppet/indirector/node/exec'
require_relative '../../../puppet_x/puppet_enc/client'
require_relative '../../../puppet_x/puppet_enc/node_data'
require_relative '../../../puppet_x/puppet_enc/settings'

# The answer becomes a node by the exec terminus's own code, so that the catalog is the one that the shim would give.
class Puppet::Node::PuppetEnc < Puppet::Node::Exec
  desc "Ask puppet-enc for a node's classification, sending the node's facts and trusted data."

  def find(request)
    data = PuppetX::PuppetEnc::NodeData.new(request)
    result = translate(request.key, answer_for(request.key, data.json))
    result[:environment] ||= request.environment
    create_node(request.key, result, data.facts)
  rescue PuppetX::PuppetEnc::Error => e
    raise Puppet::Error, "puppet-enc: #{e.message}"
  end

  private

  def answer_for(certname, json)
    reply = PuppetX::PuppetEnc::Client.new(settings).classify(certname, json)
    age = reply.stale_seconds
    Puppet.warning("puppet-enc: the answer for #{certname} is stale: the store last confirmed it #{age} s ago") if age
    reply.body
  end

  def settings
    @settings = PuppetX::PuppetEnc::Settings.read(settings_path, @settings)
  end

  def settings_path
    File.join(Puppet[:confdir], 'puppet_enc.yaml')
  end
end
