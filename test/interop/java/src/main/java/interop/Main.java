package interop;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import org.apache.servicecomb.foundation.common.utils.BeanUtils;
import org.apache.servicecomb.registry.RegistrationManager;

/**
 * A provider and a consumer in one process. Once up it prints its contracts, then answers each line of standard input,
 * a call to make, with a line that holds the outcome. All are JSON. It stops when its input ends.
 */
public class Main {
  public static void main(String[] arguments) throws Exception {
    PrintStream answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    System.setOut(System.err);
    int exitCode = 0;
    try {
      BeanUtils.init();
      ObjectMapper json = new ObjectMapper();
      answers.println(json.writeValueAsString(RegistrationManager.INSTANCE.getMicroservice().getSchemaMap()));

      Consumer consumer = new Consumer();
      BufferedReader calls = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String call = calls.readLine(); call != null; call = calls.readLine()) {
        answers.println(json.writeValueAsString(consumer.outcomeOf(json.readTree(call))));
      }
    } catch (Exception error) {
      error.printStackTrace();
      exitCode = 1;
    }
    System.exit(exitCode);
  }
}
