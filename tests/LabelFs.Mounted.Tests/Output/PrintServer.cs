namespace LabelFs.Mounted.Tests;

/// <summary>A real cupsd on a private socket. Its printers, "office" and "vault", leave what they are sent in a directory.</summary>
public sealed class PrintServer : IDisposable
{
    private readonly string directory = TestHost.NewDirectory();
    private readonly Child server;

    public PrintServer()
    {
        Child.Run("env", "-C", directory, "sh", "-ec", """
            mkdir -m 755 bin bin/backend; mkdir -m 777 paper spool; ln -s /usr/lib/cups/daemon bin/daemon
            printf '#!/bin/sh\ncat ${6:+"$6"} > %s/paper/part && mv %s/paper/part "%s/paper/$PRINTER-$1"\n' "$PWD" "$PWD" "$PWD" > bin/backend/paper
            chmod 755 bin/backend/paper
            printf '<Printer %s>\nDeviceURI paper:/\nState Idle\nAccepting Yes\n</Printer>\n' office vault > printers.conf
            printf 'Listen %s/socket\nBrowsing No\n' "$PWD" > cupsd.conf
            printf "%s $PWD/%s\n" ServerRoot . StateDir . CacheDir . ServerBin bin RequestRoot spool TempDir spool \
                AccessLog log ErrorLog log PageLog log Printcap printcap > files.conf
            """).Ok();
        server = new Child(["cupsd", "-f", "-c", $"{directory}/cupsd.conf", "-s", $"{directory}/files.conf"]);
        TestHost.Eventually(() => Child.Run("lpstat", "-h", Socket, "-a").Output.Contains("vault", StringComparison.Ordinal), "cupsd answers");
    }

    public string Socket => $"{directory}/socket";

    /// <summary>How many requests the server has ever taken.</summary>
    public int Requests => Child.Run("lpstat", "-h", Socket, "-W", "all", "-o").Lines().Length;

    /// <summary>Waits for a request, such as "office-1", and returns what was printed.</summary>
    public string Paper(string request)
    {
        var path = $"{directory}/paper/{request}";
        TestHost.Eventually(() => File.Exists(path), $"{request} is printed");
        return File.ReadAllText(path);
    }

    public void Dispose() => server.Dispose();
}
