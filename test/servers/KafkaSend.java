import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends the "key TAB value" lines of its input. Arguments: the brokers, then pairs of topic and compression. */
public class KafkaSend {
  public static void main(String[] args) {
    List<String> lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8)).lines().toList();
    for (int i = 1; i < args.length; i += 2) {
      Map<String, Object> settings = Map.of(
          "bootstrap.servers", args[0],
          "compression.type", args[i + 1],
          // Large enough that a batch spans several of each codec's blocks.
          "batch.size", 200_000,
          "linger.ms", 1000,
          "enable.metrics.push", false);
      try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        for (String line : lines) {
          String[] parts = line.split("\t", 2);
          producer.send(new ProducerRecord<>(args[i], parts[0], parts[1]), (sent, error) -> {
            if (error == null) return;
            error.printStackTrace();
            Runtime.getRuntime().halt(1);
          });
        }
      }
    }
  }
}
