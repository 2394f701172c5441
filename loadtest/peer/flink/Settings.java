import java.io.IOException;
import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** The grid in degrees, the report interval, and the sorted keys of the trusted participants. */
record Settings(
        double originLat, double originLon, double cellLat, double cellLon, double intervalS, long[] trusted)
        implements Serializable {

    /** Reads the five numbers from the first line, and a trusted participant from each other line. */
    static Settings read(Path file) throws IOException {
        List<String> lines = Files.readAllLines(file);
        double[] numbers = Arrays.stream(lines.get(0).split(" ")).mapToDouble(Double::parseDouble).toArray();
        long[] trusted = lines.stream()
                .skip(1)
                .mapToLong(name -> Claim.deviceKey(name.toCharArray(), 0, name.length()))
                .sorted()
                .toArray();
        return new Settings(numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], trusted);
    }

    int column(double lon) {
        return (int) Math.floor((lon - originLon) / cellLon);
    }

    int row(double lat) {
        return (int) Math.floor((lat - originLat) / cellLat);
    }

    boolean trusts(long device) {
        return Arrays.binarySearch(trusted, device) >= 0;
    }
}
