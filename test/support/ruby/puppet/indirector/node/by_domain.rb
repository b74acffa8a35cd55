# frozen_string_literal: true

require 'puppet/indirector/node/exec'
require 'puppet/indirector/node/plain'
require 'puppet/indirector/node/puppet_enc'

# One puppetserver serves every test, so each name goes to the real terminus that the owner of its domain has set up.
class Puppet::Node::ByDomain < Puppet::Indirector::Plain
  def find(request)
    folder = File.join(Puppet[:confdir], 'hooks', request.key[/[^.]+\.test\z/].to_s)
    external = File.join(folder, 'trusted_external_command')
    return terminus_for(folder).find(request) unless File.exist?(external)

    with_trusted_external(File.read(external)) { terminus_for(folder).find(request) }
  end

  private

  def terminus_for(folder)
    settings, command = %w[puppet_enc.yaml external_nodes].map { |file| File.join(folder, file) }
    return made(Puppet::Node::PuppetEnc, :settings_path, folder) { settings } if File.exist?(settings)
    return made(Puppet::Node::Exec, :command, folder) { File.read(command).split } if File.exist?(command)

    Puppet::Node::Plain.new
  end

  # A terminus of the domain's own, which differs from the real one only in where its setting comes from.
  def made(terminus, setting, folder, &value)
    @made ||= {}
    @made[[terminus, folder]] ||= terminus.new.tap { |one| one.define_singleton_method(setting, &value) }
  end

  def with_trusted_external(command)
    Puppet[:trusted_external_command] = command
    yield
  ensure
    Puppet[:trusted_external_command] = nil
  end
end
