using Xunit.Abstractions;

namespace LabelFs.Mounted.Tests;

/// <summary>On random objects, with random handles held, <c>why</c> foretells the error and the labels that the mount then gives.</summary>
public sealed class WhyAgreementTests(ITestOutputHelper output) : AuditTest
{
    private const uint Group = 6000;
    private static readonly string[] Labels = ["public", "public", "internal", "internal:hr", "secret"];
    private static readonly string[] Operations = ["see", "read", "read", "write", "write", "append", "create", "delete"];

    [Theory, BothModes]
    public void WhyAgreesWithWhatTheMountThenDoes(bool passthrough)
    {
        Mount(passthrough);
        var random = new Random(Soak.Seed + (passthrough ? 0 : 1000));
        var seen = new SortedDictionary<string, int>(StringComparer.Ordinal);
        for (var round = 0; round < Soak.Size(4, 60); round++)
        {
            User[] users = [Volume.AddUser(), Volume.AddUser("internal:hr", groups: [Group]), Volume.AddUser("secret:hr"), Raise(Volume.AddUser("secret:hr", groups: [Group]), "internal")];
            var paths = Populate(random, $"d{round}", users);
            for (var trial = 0; trial < 40; trial++)
            {
                var (user, path, operation) = (random.Pick(users), random.Pick(paths), random.Pick(Operations));
                if (random.Next(3) == 0)
                {
                    random.Pick(users).Sys.Open(random.Pick([path, random.Pick(paths)]), random.Pick(["RDONLY", "RDONLY", "WRONLY"]));
                }

                var outcome = Compare(user, operation == "create" ? $"{path}.{trial}" : path, operation);
                seen[outcome] = seen.GetValueOrDefault(outcome) + 1;
            }

            Array.ForEach(users, user => user.LogOut());
        }

        output.WriteLine(string.Join(", ", seen));
        Assert.Superset(new HashSet<string> { "allowed", "absent", "mode-bits", "acd", "object-ceiling", "lower-reader" }, seen.Keys.ToHashSet());
    }

    private string Compare(User user, string path, string operation)
    {
        var asked = user.Labelfs("why", path, "--op", operation, "--json");
        Assert.True(asked.ExitCode is 0 or 1, asked.ToString());
        var answer = System.Text.Json.JsonElement.Parse(asked.Output);

        var reply = operation switch
        {
            "see" => user.Sys.Stat(path),
            "read" => user.Sys.ReadFile(path),
            "write" => user.Sys.WriteFile(path, "x", "WRONLY"),
            "append" => user.Sys.Append(path, "x"),
            "create" => user.Sys.WriteFile(path, "x"),
            _ => user.Sys.Unlink(path),
        };

        Assert.True((Text(answer, "error") ?? "None") == $"{reply.Errno}", $"{reply.Errno} from {reply.Call}, but: {asked.Output}");
        if (reply.Succeeded && operation is "write" or "append" or "create")
        {
            AssertLabel(Text(answer, "label_after") ?? Text(answer, "label"), path);
        }

        if (Text(answer, "job_after") is { } risen)
        {
            Assert.Equal(risen, user.JobLabel);
        }

        return Text(answer, "rule") ?? Text(answer, "verdict");
    }

    private List<string> Populate(Random random, string top, User[] users)
    {
        // One file that is easy to meet, that anyone may write, and that the lowest user holds open.
        List<string> paths = [.. Enumerable.Repeat($"{top}/held", 4)], script = [$"chmod 1777 {top}"];
        Volume.AddDirectory(top);
        Volume.AddFile(paths[0]);
        users[0].Sys.Open(paths[0]).Ok();
        foreach (var directory in new[] { $"{top}/a", $"{top}/b", $"{top}/c" })
        {
            var floor = random.Pick(["public", "public", "internal"]);
            Volume.AddDirectory(directory, floor);
            for (var i = 0; i < 4; i++)
            {
                var (path, label) = ($"{directory}/{i}", random.Pick(Labels) is var drawn and not "public" ? drawn : floor);
                paths.Add(path);
                Volume.AddFile(path, "data", label, random.Next(4) == 0 ? label : null);
                script.Add($"chown {random.Pick(users)}:{Group} {path}");
                script.Add(random.Next(9) switch
                {
                    0 => $"chmod {random.Pick(["640", "604", "460", "622"])} {path}",
                    1 => $"setfacl -m u:{random.Pick(users)}:{Bits()},g:{Group}:{Bits()},m::{Bits()},o::{Bits()} {path}",
                    2 or 3 => $"labelfs acd set '{Modes()}:{random.Pick(users)}; {Modes()}:@.{Group}; {Modes()}:@.@' {path}",
                    4 when i == 0 => $"echo sesame | labelfs lockword set {path}",
                    _ => "true",
                });
            }

            script.Add($"chown :{Group} {directory}");
            script.Add(random.Pick([$"chmod 1777 {directory}", $"chmod 775 {directory}", $"chmod 770 {directory}", $"labelfs acd set CD,TD:@.@ {directory}", "true", "true"]));
        }

        Root.Sh(string.Join('\n', script)).Ok();
        return paths;

        string Bits() => random.Pick(["-", "r", "w", "rw"]);

        string Modes() => random.Pick(["NONE", "R", "A", "R,A", "R,W"]);
    }
}
