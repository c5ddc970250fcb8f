import java.io.IOException;
import java.io.OutputStream;

/** Formats a node's storage and runs it, in one JVM. Arguments: the properties file, then the format's flags. */
public class KafkaNode {
  public static void main(String[] args) {
    // The pipe closes when the tests end in any way, so no broker outlives them.
    Thread watcher = new Thread(() -> {
      try {
        System.in.transferTo(OutputStream.nullOutputStream());
      } catch (IOException closed) {
        // The same as its end.
      }
      Runtime.getRuntime().halt(0);
    });
    watcher.setDaemon(true);
    watcher.start();
    kafka.tools.StorageTool.execute(java.util.Arrays.copyOfRange(args, 1, args.length), System.out);
    kafka.Kafka.main(new String[] {args[0]});
  }
}
