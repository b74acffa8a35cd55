# Shows the stored parameter in the agent's output, and changes nothing.
class hello (String $greeting) {
  notify { $greeting: }
}
