// The command that feeds a model from MQTT.

#include "client/grammar/grammar.h"

namespace stdgmrf {

void Grammar::AddSubscribeCommand() {
  SubscribeFlags& flags = flags_.subscribe;
  CLI::App& command =
      AddForModel("subscribe", "Keep feeding a model from an MQTT broker",
                  "subscribe air --broker mqtt://broker.local --topic 'air/{sensor}/{quantity}'",
                  RunSubscribe, flags);
  command
      .add_option("--topic", flags.topics,
                  "A filter, in which a level may be {sensor} or {quantity}; may be repeated")
      ->allow_extra_args(false)
      ->required();
  command.add_option("--broker", flags.broker.url, "mqtt://HOST[:PORT], or mqtts:// for TLS")
      ->capture_default_str();
  command.add_option("--field", flags.field, "The field or JSON member that holds the reading")
      ->capture_default_str();
  command
      .add_option("--precision", flags.precision,
                  "Of the line protocol's times: ns, us, ms, s, m or h")
      ->capture_default_str();
  AddZoneFlag(command);
  command.add_option("--client-id", flags.broker.client_id,
                     "Names the session that the broker keeps meanwhile [stdgmrf-NAME]");
  command.add_option("--username", flags.broker.username, "At the broker");
  command.add_option("--password-file", flags.password_file,
                     "Holds that user's password, in place of STDGMRF_MQTT_PASSWORD");
  command
      .add_option("--broker-ca", flags.broker.authority, "Trust this PEM authority [the system's]")
      ->check(CLI::ExistingFile);
  CLI::Option* certificate = command
                                 .add_option("--broker-cert", flags.broker.certificate,
                                             "A PEM certificate, for mutual TLS")
                                 ->check(CLI::ExistingFile);
  certificate->needs(command.add_option("--broker-key", flags.broker.key, "Its PEM key")
                         ->check(CLI::ExistingFile)
                         ->needs(certificate));
}

}  // namespace stdgmrf
