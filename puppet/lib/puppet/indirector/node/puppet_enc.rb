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
    answer = PuppetX::PuppetEnc::Client.new(settings).classify(request.key, data.json)
    result = translate(request.key, answer)
    result[:environment] ||= request.environment
    create_node(request.key, result, data.facts)
  rescue PuppetX::PuppetEnc::Error => e
    raise Puppet::Error, "puppet-enc: #{e.message}"
  end

  private

  def settings
    @settings = PuppetX::PuppetEnc::Settings.read(settings_path, @settings)
  end

  def settings_path
    File.join(Puppet[:confdir], 'puppet_enc.yaml')
  end
end
