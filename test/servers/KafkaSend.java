import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Sends the "key TAB value" lines of its input; an empty value is a tombstone. Arguments: the brokers, then
 * pairs of topic and compression.
 */
public class KafkaSend {
  public static void main(String[] args) {
    Map<String, KafkaProducer<String, String>> producers = new HashMap<>();
    for (int i = 1; i < args.length; i += 2) {
      Map<String, Object> settings = Map.of(
          "bootstrap.servers", args[0],
          "compression.type", args[i + 1],
          // Large enough that a batch spans several of each codec's blocks.
          "batch.size", 200_000,
          "linger.ms", 1000,
          "enable.metrics.push", false);
      producers.put(args[i], new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer()));
    }
    new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).lines().forEach(line -> {
      String[] parts = line.split("\t", 2);
      String value = parts[1].isEmpty() ? null : parts[1];
      producers.forEach((topic, producer) -> producer.send(new ProducerRecord<>(topic, parts[0], value), (sent, error) -> {
        if (error == null) return;
        error.printStackTrace();
        Runtime.getRuntime().halt(1);
      }));
    });
    producers.values().forEach(KafkaProducer::close);
  }
}
